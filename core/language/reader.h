#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/graph/integrator.h"
#include "core/language/expander.h"

namespace trmpc {

// Builds a Problem statement by statement. Each kind of statement is one method.
class Reader {
 public:
  explicit Reader(const SourceText& source);
  ~Reader();

  Problem Read();

 private:
  // An expression with the place where it stands.
  struct Operand {
    Tensor value;
    Span span;
  };
  // What a statement set for one state or control.
  struct Assignment {
    NodeId node = kNoNode;
    Span span;
  };

  void ReadStatement();
  void Finish();
  void IntegrateDynamics(std::span<const StateRule> rules);

  // reader_settings.cc
  void ReadVersion();
  void ReadDt();
  void ReadHorizon();
  void ReadIntegrator();
  void ReadOption();

  // reader_declarations.cc
  void ReadState();
  void ReadControl();
  void ReadConst();
  void ReadParam();
  void ReadReference();
  void ReadMap();
  void ReadPath();
  void ReadLet();
  void ReadFunction();
  static std::string ElementName(const std::string& name, const Shape& shape, int64_t place);
  Shape ReadShape(bool* varying_rows = nullptr);
  std::pair<Tensor, Tensor> ReadInterval(std::string_view role);
  std::vector<Tensor> ReadLevels();
  void ReadLiveArray(Input input, std::vector<ArrayDecl>& arrays, std::vector<double>& values);
  Tensor DeclareElements(const char* keyword, const Token& name, const Shape& shape, Input input,
                         int first);
  Tensor DeclareStates(const Token& name, const Shape& shape);
  // Their limits are left to the caller.
  std::span<ControlDecl> DeclareControls(const Token& name, const Shape& shape);
  Symbol& DeclareTable(const Token& name, std::vector<TableDecl>& tables, int slots);

  // reader_model.cc
  void ReadDynamics();
  void ReadTerm();
  void ReadRequire();
  void ReadFallback();
  std::vector<int> ReadAssignment(Input target, InputSet allowed,
                                  std::vector<Assignment>& assigned);

  // reader_estimation.cc
  void ReadEstimate();
  void ReadNoise();
  std::vector<Operand> ReadTargets(Input input);
  // One for each element of `target`.
  std::vector<double> ConstantsFor(const Operand& target, const Tensor& value,
                                   std::string_view role);
  void AddEstimate(EstimateDecl estimate, Span span);
  void FinishEstimation();

  // reader_mechanism.cc
  struct MechanismBlock;
  static std::vector<std::string> PartKeywords();
  void ReadMechanism();
  void ReadPart();
  void ReadEnd();
  void DeclareMechanismStates();
  void DeclareMechanismControls();
  void CheckMechanismEnded() const;
  void CheckBeforeMechanismEnd() const;
  void AddMechanismRules(std::vector<StateRule>& rules);

  // reader_scenario.cc
  void ReadStart();
  void ReadSteps();
  void ReadSuccess();
  void ReadScene();
  void ReadSceneMap(SceneItem& item);

  // Reads an expression that may depend on `allowed` inputs only.
  Operand ReadOperand(InputSet allowed, std::string_view role, Expander::Locals locals = {});
  double ReadConstant(std::string_view role);
  int ReadCount(std::string_view role, int most);
  void RequireFirst(const std::string& what, Span span);

  const SourceText& source_;
  Problem problem_;
  Builder builder_{problem_};
  Scope scope_{source_};
  Expander expander_{builder_, scope_};

  TokenStream tokens_{{}};
  Token keyword_;
  Span last_operand_;  // Where an error without a place of its own is shown.
  std::map<std::string, Span> settled_;

  Integrator integrator_ = Integrator::kRk4;
  std::vector<Span> state_spans_, control_spans_, estimate_spans_;
  Span noise_span_;
  std::vector<Assignment> dynamics_, starts_, fallbacks_;
  std::vector<StateRule::Kind> rule_kinds_;
  std::vector<NodeId> usual_starts_;  // Where no `start` says otherwise
  std::unique_ptr<MechanismBlock> mechanism_;
  std::vector<Operand> required_;  // Each `require` as it was written
};

// What dynamics, costs and constraints may read.
inline constexpr InputSet kPlanInputs = kSampleInputs | kStepInputs | SetOf(Input::kValue);

}  // namespace trmpc
