"""Series and routes: how each dose is made, how near it comes, and how precise it will be."""
