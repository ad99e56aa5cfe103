"""The samplers that cars_rs is compared with."""
