"""The dashboard at `/` and the API's reference at `/docs`. Both load nothing from elsewhere."""
