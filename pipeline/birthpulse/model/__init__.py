"""Pure numpy models. Arrays may carry leading batch axes: years, draws or replicates."""
