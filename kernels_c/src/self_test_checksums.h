/* The host's checksums for the self-test. `make generate` writes this file. */
static const uint32_t HOST_CHECKSUMS[FB_SELF_TEST_CASES][2] = {
    {0x87f01ddf, 0x4b18e314}, /* case 0 */
    {0xd5a5f20e, 0x0dc6f9b1}, /* case 1 */
    {0x3bf8bb11, 0x91ca77c8}, /* case 2 */
    {0x2060ac23, 0x8cdf8d0d}, /* case 3 */
    {0x7bb9accf, 0xe428fa41}, /* case 4 */
    {0x9f9a11de, 0x40989c8e}, /* case 5 */
    {0x81c0282d, 0x37b243b8}, /* case 6 */
};
