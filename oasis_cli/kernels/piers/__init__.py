"""The kernels of the pier engine, which are compiled apart from the rest, when first needed."""
