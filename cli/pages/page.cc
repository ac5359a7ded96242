#include "cli/pages/page.h"

#include <absl/strings/str_replace.h>

#include "cli/pages/assets.h"

namespace trmpc::cli {

std::string MakePage(std::initializer_list<std::string_view> scripts, const Json& data) {
  std::string code = PageAsset("dom.js") + PageAsset("axes.js") + PageAsset("chart.js");
  for (const std::string_view script : scripts) code += PageAsset(script);
  // Without "<", no name can end the element that holds the data.
  const std::string json = absl::StrReplaceAll(Dump(data, -1), {{"<", "\\u003c"}});
  return absl::StrReplaceAll(
      PageAsset("page.html"),
      {{"{{style}}", PageAsset("page.css")}, {"{{data}}", json}, {"{{script}}", code}});
}

}  // namespace trmpc::cli
