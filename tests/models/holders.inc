/* The state word of gc/mark/grey.c, for two markers. Its count of departures only tells a marker whether
 * anybody has left since it read the word, so a flag for each stands in for it. `me` names the marker. */
bool marking = true, undisturbed[2];
byte holders;

inline leave() { atomic { holders--; undisturbed[0] = false; undisturbed[1] = false } }
inline read_state() { undisturbed[me] = marking && holders == 0 }
#define STATE_IS_AS_READ (undisturbed[me] && marking && holders == 0)
