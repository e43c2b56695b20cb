"""The small functions that generated code brings along where it needs them. `{real}` is C's type, `{f}` its suffix."""

C = {
    "jn": "double jn(int, double);  // POSIX",
    "yn": "double yn(int, double);  // POSIX",
    "sign": """\
static {real} approximant_sign({real} u) {{
    return (u > 0) - (u < 0);
}}""",
    "sinc": """\
static {real} approximant_sinc({real} u) {{
    const {real} angle = 3.141592653589793{f} * u;
    return u == 0 ? 1 : sin{f}(angle) / angle;
}}""",
    "erfcx": """\
static {real} approximant_erfcx({real} u) {{
    return exp{f}(u * u) * erfc{f}(u);
}}""",
    "horner": """\
// The sum of c[k] x^k over k < n, by Horner's rule.
static {real} approximant_horner(const {real} *c, int n, {real} x) {{
    {real} p = c[n - 1];
    for (int k = n - 2; k >= 0; k--) {{
        p = p * x + c[k];
    }}
    return p;
}}""",
    "clenshaw": """\
// The sum of c[k] T_k(x) over k < n, by Clenshaw's rule for Chebyshev polynomials.
static {real} approximant_clenshaw(const {real} *c, int n, {real} x) {{
    {real} b1 = 0, b2 = 0;
    for (int k = n - 1; k > 0; k--) {{
        const {real} b0 = 2 * x * b1 - b2 + c[k];
        b2 = b1;
        b1 = b0;
    }}
    return x * b1 - b2 + c[0];
}}""",
}

PYTHON = {
    "horner": '''\
def horner(c, x):
    """The sum of c[k] x^k."""
    p = c[-1]
    for k in range(len(c) - 2, -1, -1):
        p = p * x + c[k]
    return p''',
    "clenshaw": '''\
def clenshaw(c, x):
    """The sum of c[k] T_k(x), for the Chebyshev polynomials T_k."""
    b1 = b2 = 0
    for k in range(len(c) - 1, 0, -1):
        b1, b2 = 2 * x * b1 - b2 + c[k], b1
    return x * b1 - b2 + c[0]''',
    "erfcx_as_in_c": "def erfcx_as_in_c(u):\n    return np.exp(u * u) * special.erfc(u)",
    # These are the functions that mpmath lacks, or takes in another sense.
    "cbrt": "def cbrt(u):\n    return mpmath.sign(u) * mpmath.cbrt(abs(u))",
    "erfcx": "def erfcx(u):\n    return mpmath.exp(u * u) * mpmath.erfc(u)",
    "exp2": "def exp2(u):\n    return mpmath.power(2, u)",
    "lgamma": "def lgamma(u):\n    return mpmath.loggamma(u).real",
    "log2": "def log2(u):\n    return mpmath.log(u, 2)",
}
