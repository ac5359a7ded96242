"""Small dense networks from ONNX files, as functions that can be traced."""
