/* FAULT=N in the verifier's environment seeds fault N of a model, so one verifier serves them all. Each model
 * lists its faults in lines of the form " * fault N: what", which tests/scripts/model.sh reads. */
byte fault;

inline read_fault() { c_code { now.fault = (unsigned char)atoi(getenv("FAULT")); } }
