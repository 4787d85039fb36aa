"""Members' moves between states by age, seniority and duration: Janssen and Manca."""
