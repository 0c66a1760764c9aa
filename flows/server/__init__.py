"""The Prefect server: finding or starting one, the deployment, and what its UI shows."""
