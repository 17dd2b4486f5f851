/* The kinds of object that a collector may lack. */
#pragma once

enum feature {
  FEATURE_PINNING = 1,
  FEATURE_WEAK_REFERENCES = 2,
  FEATURE_EPHEMERONS = 4,
  FEATURE_FINALIZERS = 8,
  FEATURE_TAGGED_VALUES = 16
};

/* At start-up. `features` is a set of enum feature. */
void features_withhold(const char *collector, unsigned features);

/* Ends the run with status 2 if the collector lacks the feature. */
void feature_require(enum feature feature);
