"""What every route shares: errors, paging, limits and guards."""
