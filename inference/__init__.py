"""Long checks of the inference, benchmarks, and the scripts that rebuild what is stored."""
