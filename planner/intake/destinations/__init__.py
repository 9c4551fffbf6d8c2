"""The rows of Destinations to plates, wells and deliveries."""
