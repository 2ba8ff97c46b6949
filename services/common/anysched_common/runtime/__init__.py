"""What every service process needs: a server, access rules, logs and a database."""
