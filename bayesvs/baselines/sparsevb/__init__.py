"""The methods that Ray and Szabó compare with."""
