"""Looking after boards: finding, flashing, deploying and diagnosing them."""
