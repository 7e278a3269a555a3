"""The schema, transactions, the embedded server, and a module of SQL for each group of tables."""
