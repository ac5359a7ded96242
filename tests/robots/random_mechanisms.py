"""Seeded MJCF with every feature of a mechanism in it."""

import numpy as np

INTEGRATORS = ("Euler", "implicitfast", "RK4")
SHAPES = ("sphere", "capsule", "cylinder", "box")
PAIRS = [
    *(("plane", shape) for shape in SHAPES),
    *(("sphere", shape) for shape in SHAPES),
    ("capsule", "capsule"),
    ("capsule", "box"),
]
FLAGS = "eulerdamp refsafe filterparent spring damper limit frictionloss equality gravity contact"
_BITS = {kind: 1 << bit for bit, kind in enumerate(("plane", *SHAPES))}
# MuJoCo has a rule of its own for how softly a body on slides alone touches.
_SLIDER = f"""<body pos="0 1 .15"><geom size=".1" contype="0" conaffinity="{_BITS["plane"]}"/>
  <joint type="slide" axis="1 0 0" range="-.02 .02" armature="1"/><joint type="slide"/></body>"""


def tag(kind, inside="", /, **attributes):
    def text(value):
        return value if isinstance(value, str) else " ".join(map(repr, np.ravel(value).tolist()))

    given = (f'{name}="{text(value)}"' for name, value in attributes.items() if value is not None)
    return f"<{kind} {' '.join(given)}>{inside}</{kind}>\n"


class Dice:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)

    def between(self, low, high, count=None):
        return self.random.uniform(low, high, count)

    def maybe(self, value, chance=0.4):
        return value if self.random.random() < chance else None

    def one_of(self, choices):
        return choices[self.random.integers(len(choices))]

    def some_of(self, choices, count):
        return [choices[i] for i in self.random.permutation(len(choices))[:count]]

    def around_zero(self, most):
        return [-self.between(0.2, 1) * most, self.between(0.2, 1) * most]

    def direction(self, count=3):
        vector = self.random.normal(size=count)
        return vector / np.linalg.norm(vector)

    def softness(self, suffix=""):
        as_time = [self.between(0.005, 0.05), self.between(0.5, 1.5)]
        direct = [-self.between(500, 3000), -self.between(20, 80)]
        low, power = self.between(0.3, 0.9), self.one_of([1, 2, 3, 2.5])
        solimp = [low, self.between(low, 0.99), self.between(1e-3, 0.05), self.between(0.2, 0.8)]
        return {
            f"solref{suffix}": self.maybe(self.one_of([as_time, as_time, direct])),
            f"solimp{suffix}": self.maybe([*solimp, power]),
        }

    def surface(self):
        return {
            "condim": self.one_of([1, 3, 4, 6]),
            "friction": self.between(0.2, 1.2, 3) * [1, 0.05, 0.02],
            "margin": self.maybe(self.between(0, 0.01)),
            **self.softness(),
        }

    def size(self, kind):
        return self.between(0.05, 0.12, {"sphere": 1, "box": 3}.get(kind, 2))


class RandomMechanism(Dice):
    """A few trees in a pit. Geoms touch wherever a mechanism can work that out."""

    def __init__(self, seed):
        super().__init__(seed)
        self.seed, self.bodies = seed, 0
        self.joints, self.geoms, self.sites, self.tendons = {}, [], [], []

    def geom(self, kind, body, **place):
        meets = sum({_BITS[b] for pair in PAIRS for a, b in (pair, pair[::-1]) if a == kind})
        self.geoms.append((f"g{len(self.geoms)}", kind, body))
        return tag(
            "geom",
            name=self.geoms[-1][0],
            type=kind,
            size=[1, 1, 1] if kind == "plane" else self.size(kind),
            contype=_BITS[kind],
            conaffinity=meets,
            priority=self.maybe(1, 0.2),
            gap=self.maybe(0.01, 0.1),
            **place,
            **self.surface(),
        )

    def passive(self, reach):
        return {
            "stiffness": self.maybe(self.between(0, 5)),
            "damping": self.maybe(self.between(0, 0.5), 0.6),
            "frictionloss": self.maybe(self.between(0, 0.5), 0.25),
            "range": self.maybe(reach, 0.6),
            "margin": self.maybe(0.02),
            **self.softness("limit"),
            **self.softness("friction"),
        }

    def joint(self, kind):
        name, is_scalar = f"j{len(self.joints)}", kind in ("hinge", "slide")
        self.joints[name] = kind
        reach = {"hinge": self.around_zero(0.6), "slide": self.around_zero(0.15), "ball": [0, 0.5]}
        words = {**self.passive(reach.get(kind)), "armature": self.maybe(self.between(0, 0.05))}
        if kind != "free":
            words["pos"] = self.maybe(self.between(-0.05, 0.05, 3))
        if is_scalar:
            words.update(
                axis=self.direction(),
                ref=self.maybe(self.between(-0.03, 0.03)),
                springref=self.maybe(self.between(-0.3, 0.3)),
                actuatorfrcrange=self.maybe(self.around_zero(1.5)),
                armature=self.between(0.002, 0.05),
            )
        return tag("joint", name=name, type=kind, **words)

    def body(self, position, joints, depth):
        name = f"b{self.bodies}"
        self.bodies += 1
        inside = "".join(map(self.joint, joints))
        if self.maybe(True):
            inside += tag(
                "inertial",
                pos=self.between(-0.05, 0.05, 3),
                quat=self.direction(4),
                mass=self.between(0.5, 3),
                diaginertia=self.between(0.01, 0.02, 3),
            )
        place = {"pos": self.between(-0.04, 0.04, 3), "quat": self.direction(4)}
        inside += self.geom(self.one_of(SHAPES), name, density=self.between(300, 900), **place)
        self.sites.append(f"s{len(self.sites)}")
        inside += tag(
            "site", name=self.sites[-1], pos=0.1 * self.direction(), quat=self.direction(4)
        )
        for _ in range(self.one_of([1, 1, 2]) if depth and self.bodies < 4 else 0):
            joints = self.one_of(
                ["hinge", "hinge", "slide", "ball", "", "slide hinge", "hinge ball"]
            )
            inside += self.body(0.22 * self.direction(), joints.split(), depth - 1)
        words = {"pos": position, "quat": self.direction(4), "gravcomp": self.maybe(0.5, 0.2)}
        return tag("body", inside, name=name, **words)

    def scalars(self):
        return [name for name, kind in self.joints.items() if kind in ("hinge", "slide")]

    def tendon(self, kind):
        if kind == "fixed":
            joints = self.some_of(self.scalars(), 2)
            path = [tag("joint", joint=joint, coef=self.between(-1.5, 1.5)) for joint in joints]
        else:  # The last site is of another tree, so that the length can change.
            sites = [*self.some_of(self.sites[:-1], self.one_of([1, 2])), self.sites[-1]]
            path = [tag("site", site=site) for site in sites]
        if not path:
            return ""
        self.tendons.append(f"t{len(self.tendons)}")
        words = self.passive(self.around_zero(0.3) if kind == "fixed" else [0.2, 0.8])
        rest = self.one_of([None, [0.1], [0.1, 0.4]])
        return tag(kind, "".join(path), name=self.tendons[-1], springlength=rest, **words)

    def equality(self):
        kind, names = self.one_of([("joint", self.scalars()), ("tendon", self.tendons)])
        chosen = self.some_of(names, self.one_of([1, 2, 2]))
        polynomial = self.between(-1, 1, 5) * [0.05, 1, 0.3, 0.2, 0.1]
        ends = {f"{kind}{n + 1}": name for n, name in enumerate(chosen)}
        return tag(kind, polycoef=polynomial, **ends, **self.softness()) if chosen else ""

    def actuator(self, number):
        on, names = self.one_of(
            [("joint", list(self.joints))] * 2
            + [("tendon", self.tendons or None)]
            + [("site", self.sites)]
        )
        on, target = (on, self.one_of(names)) if names else ("site", self.sites[0])
        gears = {"site": 6, "free": 6, "ball": 3}.get(self.joints.get(target, on), 1)
        kp, kv = self.between(1, 5), self.between(0.05, 0.3)
        gain, bias = self.one_of(
            [
                ([1], [0]),
                ([kp], [0, -kp, -kv]),
                ([kv], [0, 0, -kv]),
                (self.between(-1, 1, 3) * [2, 0.5, 0.1], self.between(-1, 0, 3) * [0.5, 2, 0.2]),
            ]
        )
        lag = self.one_of(["none", "none", "integrator", "filter", "filterexact"])
        return tag(
            "general",
            name=f"a{number}",
            **{on: target},
            gear=self.between(0.5, 1.5) * self.direction(gears),
            gaintype="affine" if len(gain) > 1 else "fixed",
            gainprm=gain,
            biastype="affine",
            biasprm=bias,
            dyntype=lag,
            dynprm=self.between(0.02, 0.1),
            actrange=None if lag == "none" else self.maybe(self.around_zero(0.3)),
            actearly=None if lag == "none" else self.maybe("true"),
            ctrlrange=self.maybe(self.around_zero(2), 0.7),
            forcerange=self.maybe(self.around_zero(1)),
            damping=self.maybe(0.05, 0.15) if on != "site" and gears == 1 else None,
            armature=self.maybe(0.01, 0.15) if on == "joint" and gears == 1 else None,
        )

    def contact_rules(self):
        rules = tag("exclude", body1="b0", body2=f"b{self.bodies - 1}") if self.maybe(True) else ""
        (one, kind, body), (two, other, its_body) = self.some_of(self.geoms, 2)
        if body != its_body and ((kind, other) in PAIRS or (other, kind) in PAIRS):
            friction = self.between(0.2, 1.2, 5) * [1, 1, 0.05, 0.02, 0.02]
            rules += tag("pair", geom1=one, geom2=two, **{**self.surface(), "friction": friction})
        return rules

    def xml(self):
        world = self.geom("plane", "world", zaxis=[0.2, 0, 1])
        world += self.geom("plane", "world", zaxis=[-0.5, 0.1, 1])
        base = self.one_of(["free", "free", "hinge", "ball", "slide slide hinge", "slide", ""])
        world += self.body([0, 0, 0.35], base.split(), depth=2)
        world += self.body([0.05, 0.03, 0.65], self.one_of([["free"], ["slide"] * 3]), depth=0)
        world += _SLIDER if self.seed % 8 == 0 else ""
        tendons = "".join(self.tendon(kind) for kind in ("fixed", "spatial") if self.maybe(1, 0.6))
        has_medium = self.maybe(True)
        flags = {flag: self.maybe("disable", 0.12) for flag in FLAGS.split()}
        option = tag(
            "option",
            tag("flag", **flags),
            timestep=self.one_of([0.002, 0.004]),
            integrator=INTEGRATORS[self.seed % 3],
            gravity=self.maybe([0.5, -1, -9]),
            impratio=self.maybe(self.between(0.5, 10)),
            density=has_medium and self.between(0, 300),
            viscosity=has_medium and self.between(0, 0.3),
            wind=has_medium and self.maybe(self.direction()),
        )
        return tag(
            "mujoco",
            tag("compiler", angle="radian")
            + option
            + tag("worldbody", world)
            + tag("tendon", tendons)
            + tag("equality", self.equality() if self.maybe(True) else "")
            + tag("actuator", "".join(map(self.actuator, range(3))))
            + tag("contact", self.contact_rules()),
        )
