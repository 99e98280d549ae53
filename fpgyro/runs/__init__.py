"""The entry points: each checks a request, hands it to a method, and labels the answer."""
