"""Finding, testing and dating bubbles, in hindsight and live."""
