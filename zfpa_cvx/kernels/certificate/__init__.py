"""The certificate's arithmetic. It shares nothing with the code that solves."""
