trmpc_add_library(trmpc_language
  SOURCES attributes.cc builtins.cc encoding.cc expander.cc expander_names.cc indexing.cc lexer.cc
          linear_algebra.cc mechanism_bodies.cc mechanism_functions.cc mechanism_links.cc
          mechanism_reader.cc parse.cc part_names.cc reader.cc reader_declarations.cc
          reader_estimation.cc reader_mechanism.cc reader_model.cc reader_scenario.cc
          reader_settings.cc require_warnings.cc scope.cc source_text.cc syntax.cc tensor.cc
          token_stream.cc warnings.cc
  LIBRARIES trmpc_mechanics)
