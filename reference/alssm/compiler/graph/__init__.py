"""The dataflow graph: its operations, its interpreter and its printer. It knows no plan."""
