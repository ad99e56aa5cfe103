"""Benchmarks against other samplers (`benches.run`) and the paper's results (`benches.paper`)."""
