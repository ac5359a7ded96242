import pickle

import numpy as np
import onnx
import onnxruntime
import pytest
import trmpc
from agreement import SETTING, STATES, trace_alone
from onnx import TensorProto, helper, numpy_helper
from onnx.helper import make_node as node
from trmpc._tracing.onnx.operators import OPERATORS

OPSET = 21 if np.lib.NumpyVersion(onnxruntime.__version__) >= "1.20.0" else 19


def model_of(nodes, constants, inputs=None, kind=np.float32, opset=OPSET, outputs=("out",)):
    element = helper.np_dtype_to_tensor_dtype(np.dtype(kind))

    def tensor(name, value):
        array = np.asarray(value)
        return numpy_helper.from_array(array.astype(kind) if array.dtype == float else array, name)

    graph = helper.make_graph(
        nodes,
        "network",
        [
            helper.make_tensor_value_info(name, element, shape)
            for name, shape in (inputs or {"in": ["batch", 5]}).items()
        ],
        [helper.make_tensor_value_info(name, element, None) for name in outputs],
        [tensor(*entry) for entry in constants.items()],
    )
    opsets = [helper.make_opsetid("", opset), helper.make_opsetid("ai.onnx.ml", 1)]
    return helper.make_model(graph, opset_imports=opsets, ir_version=8)


def dense(middle=None, constants=None, seed=0, **keywords):
    """Five inputs, six hidden values that `middle` takes from "a" to "b", and three outputs."""
    random = np.random.default_rng(seed)
    shapes = {"fc.weight": (6, 5), "fc.bias": (6,), "onnx::MatMul_7": (6, 3), "7": (3,)}
    weights = {name: random.normal(size=shape) for name, shape in shapes.items()}
    nodes = [
        node("Gemm", ["in", "fc.weight", "fc.bias"], ["a"], transB=1),
        *(middle or [node("Tanh", ["a"], ["b"])]),
        node("MatMul", ["b", "onnx::MatMul_7"], ["c"]),
        node("Add", ["c", "7"], ["out"]),
    ]
    return model_of(nodes, {**weights, **(constants or {})}, **keywords)


def runtime(model, kind=np.float32):
    options = onnxruntime.SessionOptions()
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    providers = ["CPUExecutionProvider"]
    session = onnxruntime.InferenceSession(model.SerializeToString(), options, providers)
    return lambda x, u: session.run(None, {"in": np.array([[*x, *u]], kind)})[0].ravel()


def worst_error(client, reference, text, **live):
    result = client.compare(reference, STATES, source=text, **live)
    return abs(result.predicted - result.simulated).max() / abs(result.simulated).max()


def through(*steps):
    """Each step is (operator, further inputs, attributes), and takes the result of the last."""
    names = ["a", *(f"step{i}" for i in range(len(steps) - 1)), "b"]
    return [
        node(kind, [first, *others.split()], [result], **attributes)
        for (kind, others, attributes), first, result in zip(steps, names, names[1:])
    ]


def plain(*kinds):
    return through(*((kind, "", {}) for kind in kinds))


CONSTANTS = {
    "half": 0.5,
    "two": 2.0,
    "low": -0.7,
    "row": np.linspace(0.5, 2, 6),
    "shift": np.linspace(-1, 1, 6),
    "last": [-1],
    "first": [0],
    "far": [-(2**62)],
    "index": 0,
    "order": [2, 0, -1, 1, 1, 3],
    "grid": [0, 2, -1],
    "sizes": [2, 4],
    "repeats": [1, 6],
}
ALONE = "Abs Atan Cos Erf HardSigmoid HardSwish Identity Mish Neg Relu Selu Sigmoid Sin Softmax"
MIDDLES = {
    **{kind: plain(kind) for kind in [*ALONE.split(), "Softplus", "Softsign", "Tanh", "Dropout"]},
    **{kind: through((kind, "", {"alpha": 0.3})) for kind in ("Celu", "Elu", "LeakyRelu")},
    **{kind: through((kind, "row", {})) for kind in ("Div", "Max", "Min", "Mul", "PRelu", "Sub")},
    "roots": plain("Softsign", "Acos", "Sqrt", "Log", "Exp", "Reciprocal", "Softsign", "Asin"),
    "Pow": through(("Pow", "two", {})),
    "Sum": through(("Sum", "row shift", {})),
    "Clip": through(("Clip", "low half", {})),
    "Clip above": [node("Clip", ["a", "", "half"], ["b"])],
    "Cast": through(("Cast", "", {"to": TensorProto.DOUBLE}), ("Cast", "", {"to": 1})),
    "BatchNormalization": through(("BatchNormalization", "row shift shift row", {})),
    "LayerNormalization": through(("LayerNormalization", "row shift", {"epsilon": 0.1})),
    "Gather": through(("Gather", "order", {"axis": 1})),
    "Slice": through(("Slice", "last far last last", {})),
    "Scaler": [node("Scaler", ["a"], ["b"], domain="ai.onnx.ml", offset=[1.0], scale=[2.0])],
    "shapes": through(
        ("Reshape", "grid", {}),
        ("Transpose", "", {"perm": [0, 2, 1]}),
        ("Unsqueeze", "last", {}),
        ("Squeeze", "last", {}),
        ("Flatten", "", {}),
    ),
    "Split": [
        node("Split", ["a", "sizes"], ["left", "right"], axis=1),
        node("Concat", ["right", "left"], ["b"], axis=-1),
    ],
    "norms": [
        *(node(f"Reduce{kind}", ["a"], [kind]) for kind in ("L1", "L2", "SumSquare", "Min", "Sum")),
        node("Sum", ["a", "L1", "L2", "SumSquare", "Min", "Sum"], ["b"]),
    ],
    "Tile": through(("Gather", "first", {"axis": 1}), ("Tile", "repeats", {})),
    "Where": [node("Less", ["a", "shift"], ["is"]), node("Where", ["is", "row", "a"], ["b"])],
    "reductions": [
        node("ReduceMean", ["a", "last"], ["mean"]),
        node("ReduceMax", ["a"], ["most"], keepdims=0),
        node("Shape", ["a"], ["shape"]),
        node("Expand", ["mean", "shape"], ["wide"]),
        node("ConstantOfShape", ["shape"], ["zeros"]),
        node("Constant", [], ["third"], value_float=1 / 3),
        node("Sum", ["a", "wide", "most", "zeros", "third"], ["b"]),
    ],
    "a batch size that is computed": [
        node("Shape", ["a"], ["shape"]),
        node("Gather", ["shape", "index"], ["rows"]),
        node("Unsqueeze", ["rows", "first"], ["head"]),
        node("Concat", ["head", "last"], ["target"], axis=0),
        node("Reshape", ["a", "target"], ["b"]),
    ],
}
if np.lib.NumpyVersion(np.__version__) >= "1.25.0":
    MIDDLES["Einsum"] = through(("Einsum", "row", {"equation": "bi,j->bj"}))
if OPSET >= 20:
    MIDDLES.update(
        {kind: through(("Gelu", "", {"approximate": kind})) for kind in ("none", "tanh")}
    )


@pytest.mark.parametrize("name", MIDDLES)
def test_the_server_agrees_with_onnx_runtime(client, name):
    used = {name for step in MIDDLES[name] for name in step.input}
    model = dense(MIDDLES[name], {key: CONSTANTS[key] for key in used & set(CONSTANTS)})
    net = trmpc.from_onnx(model)
    text = trace_alone(net, params=net.params)
    assert worst_error(client, runtime(model), text) < 1e-5  # It computes in float32.


def test_in_float64_it_agrees_to_rounding_with_fixed_weights_too(client):
    model = dense(kind=np.float64)
    net = trmpc.from_onnx(model.SerializeToString())
    for params in net.params, {}:
        text = trace_alone(net, params=params)
        assert worst_error(client, runtime(model, np.float64), text) < 1e-12


def test_new_weights_are_a_param_update(client, tmp_path):
    for seed in 0, 1:
        keywords = {"save_as_external_data": True, "size_threshold": 0, "location": f"{seed}.data"}
        onnx.save(dense(seed=seed), str(tmp_path / f"{seed}.onnx"), **keywords)
    old, new = (trmpc.from_onnx(tmp_path / f"{seed}.onnx") for seed in (0, 1))
    assert list(new.params) == ["net_fc_weight", "net_fc_bias", "net_onnx_MatMul_7", "net_7"]
    text = trace_alone(old, params=old.params)
    assert worst_error(client, runtime(dense(seed=1)), text, params=new.params) < 1e-5
    assert worst_error(client, runtime(dense(seed=1)), text) > 0.1


def test_layers_too_wide_to_be_written_entry_by_entry(client):
    random = np.random.default_rng(0)
    shapes = {"first": (5, 130), "second": (128, 130), "third": (128, 3)}
    weights = {name: random.normal(0, 0.1, shape) for name, shape in shapes.items()}
    layers = [("Gemm", "second", {"transB": 1}), ("Relu", "", {}), ("MatMul", "third", {})]
    nodes = [node("MatMul", ["in", "first"], ["a"]), *through(("Tanh", "", {}), *layers)]
    model = model_of(nodes, weights, outputs=["b"])
    net = trmpc.from_onnx(model)
    assert worst_error(client, runtime(model), trace_alone(net, params=net.params)) < 1e-5


def test_a_learned_pendulum_swings_the_real_one_up(client):
    def acceleration(angle, torque):
        return 15 * np.sin(angle) + 3 * torque

    random = np.random.default_rng(0)
    angles, torques = random.uniform([[-np.pi], [-2]], [[np.pi], [2]], (2, 1000))
    hidden, bias = random.normal(0, 0.3, (3, 24)), random.normal(0, 0.3, 24)
    features = np.tanh(np.column_stack([np.cos(angles), np.sin(angles), torques]) @ hidden + bias)
    last = np.linalg.lstsq(features, acceleration(angles, torques), rcond=1e-4)[0]
    nodes = [node("Gemm", ["in", "hidden", "bias"], ["a"]), *plain("Tanh")]
    nodes.append(node("MatMul", ["b", "last"], ["out"]))
    weights = {"hidden": hidden, "bias": bias, "last": last[:, None]}
    net = trmpc.from_onnx(model_of(nodes, weights, {"in": [1, 3]}))

    def step(x, change):
        return [x[0] + 0.05 * (x[1] + 0.05 * change), x[1] + 0.05 * change]

    text = trmpc.trace(
        lambda x, u: step(x, net([np.cos(x[0]), np.sin(x[0]), u[0]])[0]),
        lambda x, u: 4 * (1 - np.cos(x[0])) + 0.1 * x[1] ** 2 + 0.001 * u[0] ** 2,
        states="angle, speed",
        controls={"torque": (-2, 2)},
        dt=0.05,
        horizon=40,
        discrete=True,
        params=net.params,
    )
    state = [3.1, 0]
    with client.open(text) as session:
        for _ in range(150):
            state = step(state, acceleration(state[0], session.step(state).control[0]))
    assert [np.cos(state[0]), state[1]] == pytest.approx([1, 0], abs=0.01)


def test_several_inputs_and_outputs_in_a_batched_function_with_a_branch(client):
    nodes = [node("MatMul", ["action", "B"], ["push"]), node("Add", ["state", "push"], ["next"])]
    b = np.arange(6.0).reshape(2, 3)
    inputs = {"state": ["n", 3], "action": ["n", 2]}
    net = trmpc.from_onnx(model_of(nodes, {"B": b}, inputs, outputs=["next", "push"]))
    assert net(np.ones((4, 3)), np.ones((4, 2)))["next"].tolist() == [[4, 6, 8]] * 4

    def dynamics(x, u):
        return net(x, u)["next" if x[0, 0] > 0 else "push"]

    setting = {"states": "x[3]", "discrete": True, "batched": True, **SETTING}
    text = trmpc.trace(dynamics, lambda x, u: u[:, 0] ** 2, params=net.params, **setting)
    assert worst_error(client, lambda x, u: x * (x[0] > 0) + u @ b, text) < 1e-12
    with pytest.raises(trmpc.TraceError, match="3 for 'state', 2 for 'action'; it is given 2, 3"):
        net([1, 2], [3, 4, 5])


def test_a_fixed_batch_size_unless_rows_mix():
    one, many = (trmpc.from_onnx(dense(inputs={"in": [rows, 5]})) for rows in (1, 32))
    assert many(np.arange(5)).tolist() == one(np.arange(5)).tolist()
    with pytest.raises(trmpc.TraceError, match="batch of one"):
        trmpc.from_onnx(dense(through(("Softmax", "", {"axis": 0})), inputs={"in": [32, 5]}))


def test_two_networks_cannot_take_each_others_weights(client):
    def both(name):
        first, second = trmpc.from_onnx(dense()), trmpc.from_onnx(dense(seed=1), name=name)
        params = {**first.params, **second.params}
        return trace_alone(lambda x, u: first(x, u) - second(x, u), params=params)

    with pytest.raises(trmpc.TraceError, match="give each a name="):
        both("net")
    first, second = runtime(dense()), runtime(dense(seed=1))
    assert worst_error(client, lambda x, u: first(x, u) - second(x, u), both("other")) < 1e-5


def test_a_network_keeps_its_weights_and_can_go_to_another_process():
    net = trmpc.from_onnx(dense())
    before = net(np.ones(5))
    net.params["net_7"][:] = 0
    assert pickle.loads(pickle.dumps(net))(np.ones(5)).tolist() == before.tolist()


def test_a_damaged_tensor():
    model = dense()
    model.graph.initializer[0].dims[0] += 1
    with pytest.raises(trmpc.TraceError, match="is damaged"):
        trmpc.from_onnx(model)


def test_a_wrong_reading_is_caught_by_onnx_runtime(monkeypatch):
    monkeypatch.setitem(OPERATORS, "Tanh", lambda x: 1.01 * np.tanh(x))
    with pytest.raises(trmpc.TraceError, match=r"out\[\d\] .* in ONNX Runtime, but"):
        trmpc.from_onnx(dense())
    assert trmpc.from_onnx(dense(), check=False).params


def test_what_onnx_runtime_lacks_is_held_against_the_reference(monkeypatch):
    model = dense(plain("Softsign"), kind=np.float64)
    assert trmpc.from_onnx(model).params
    monkeypatch.setitem(OPERATORS, "Softsign", lambda x: np.tanh(x))
    with pytest.raises(trmpc.TraceError, match="as trmpc reads it"):
        trmpc.from_onnx(model)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (dense(plain("LSTM", "Conv")), "uses Conv, LSTM; only dense"),
        (dense(through(("Add", "7", {"broadcast": 1}))), "Add 'b'.*'broadcast'"),
        (dense([node("Dropout", ["a", "", "on"], ["b"])], {"on": True}), r"model\.eval"),
        (dense(constants={"7": [0, np.nan, 0]}), "'7'.*NaN"),
        (dense(inputs={"in": ["batch", "features"]}), "fixed number of features"),
        (dense(inputs={"in": [1, 4]}), "ONNX Runtime refuses|cannot be traced"),
        (dense(kind=np.int64), "not a tensor of floats"),
        (b"", "is empty"),
        (b"PK\x03\x04 as torch.save writes", "cannot be read as ONNX"),
        ("no such.onnx", "cannot read no such.onnx"),
        (np.eye(2), "not a ndarray"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(model, message):
    with pytest.raises(trmpc.TraceError, match=message):
        trmpc.from_onnx(model)
