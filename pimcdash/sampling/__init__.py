"""From a user's request to finished runs: defaults, pilot runs, target errors, run files and scans."""
