"""One file a method: state the model, call the engine, label the result."""
