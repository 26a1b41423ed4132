/* The host's checksums for the self-test. `make generate` writes this file. */
static const uint32_t HOST_CHECKSUMS[FB_SELF_TEST_CASES][2] = {
    {0xd7341596, 0x4b18e314}, /* case 0 */
    {0x9ac803f5, 0xdd73efad}, /* case 1 */
    {0x365c678f, 0xa09273a1}, /* case 2 */
    {0x2060ac23, 0x8cdf8d0d}, /* case 3 */
    {0x7bb9accf, 0xe428fa41}, /* case 4 */
    {0x9f9a11de, 0x40989c8e}, /* case 5 */
    {0x81c0282d, 0x37b243b8}, /* case 6 */
};
