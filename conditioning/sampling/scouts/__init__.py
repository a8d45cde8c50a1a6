"""The search for a posterior's other modes, and the chains that are started in them."""
