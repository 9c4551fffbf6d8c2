"""Order files to an Order, and an Order to a Plan. Knows no instrument syntax."""
