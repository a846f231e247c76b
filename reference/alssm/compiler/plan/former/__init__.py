"""Plan formats 1 to 7, which listed the arithmetic by position. Nothing here may change."""
