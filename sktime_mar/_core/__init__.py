"""What a model must offer, and the arrays and checks that all layers share."""
