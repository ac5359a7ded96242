trmpc_add_library(trmpc_language
  SOURCES builtins.cc encoding.cc expander.cc expander_names.cc indexing.cc lexer.cc
          linear_algebra.cc parse.cc reader.cc reader_declarations.cc reader_model.cc
          reader_scenario.cc reader_settings.cc require_warnings.cc scope.cc source_text.cc
          syntax.cc tensor.cc token_stream.cc warnings.cc
  LIBRARIES trmpc_graph)
