"""The captures and exports of Saleae Logic 1 and 2."""
