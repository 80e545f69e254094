"""Pictures. Each function takes an optional Matplotlib axes, `ax`, and returns it."""
