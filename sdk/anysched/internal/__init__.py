"""Code that the services share. Not public: it may change in any release."""
