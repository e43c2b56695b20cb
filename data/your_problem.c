// Approximates log(1 + s) on [0.0, 1.0].
// Largest absolute error in exact arithmetic: 2.933012067e-08.
// That leaves out the rounding errors of this evaluation.
// The sum of c[k] T_k(x) over k < n, by Clenshaw's rule for Chebyshev polynomials.
static double approximant_clenshaw(const double *c, int n, double x) {
    double b1 = 0, b2 = 0;
    for (int k = n - 1; k > 0; k--) {
        const double b0 = 2 * x * b1 - b2 + c[k];
        b2 = b1;
        b1 = b0;
    }
    return x * b1 - b2 + c[0];
}

double approximant(double s) {
    static const double c[] = {
        0x1.817cd89fe68dep-2,  // 0.3764528129191954
        0x1.5f619980c4338p-2,  // 0.34314575050761986
        -0x1.e24cc824c9ac4p-6,  // -0.029437251522859822
        0x1.b954c47882cd5p-9,  // 0.0033670892555669276
        -0x1.c6529c594d8f7p-12,  // -0.00043327588862797313
        0x1.f2e061be39326p-15,  // 5.947071211823687e-05
        -0x1.1d4ff171e486cp-17,  // -8.502968487343099e-06
        0x1.4fabf4e03bb01p-20,  // 1.2504745470727563e-06
        -0x1.9cdfa3a07c0aap-23,  // -1.922592476467793e-07
    };
    double x = (s - 0.5) / 0.5;
    return approximant_clenshaw(c, 9, x);
}
