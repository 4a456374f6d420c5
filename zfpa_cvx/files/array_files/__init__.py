"""The formats that hold named arrays. `catalog` lists the arrays in any of them."""
