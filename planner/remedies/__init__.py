"""Why an order cannot be filled, what would fix it, and how much more it could ask."""
