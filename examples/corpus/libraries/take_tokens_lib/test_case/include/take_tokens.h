/* A token bucket that starts full and regains some tokens before every request.
 * Logs the decision. Returns the tokens left, or -1 when the request is denied. */
int take_tokens(unsigned wanted);
