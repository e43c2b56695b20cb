// Approximates log(1 + s) on [0.0, 1.0].
// Largest absolute error in exact arithmetic: 2.933012067e-08.
// That leaves out the rounding errors of this evaluation.
double approximant(double s) {
    double s0 = 1 + 0 * s;
    double s1 = ((s - (0x0p+0)) - ((0x1p+0) - s)) / ((0x1p+0) - (0x0p+0));
    double s2 = 2 * s1 * s1 - s0;
    double s3 = 2 * s1 * s2 - s1;
    double s4 = 2 * s1 * s3 - s2;
    double s5 = 2 * s1 * s4 - s3;
    double s6 = 2 * s1 * s5 - s4;
    double s7 = 2 * s1 * s6 - s5;
    double s8 = 2 * s1 * s7 - s6;
    double p = 0;
    p = p + (-0x1.9cdfa3a07c0aap-23) * s8;
    p = p + (0x1.4fabf4e03bb01p-20) * s7;
    p = p + (-0x1.1d4ff171e486cp-17) * s6;
    p = p + (0x1.f2e061be39326p-15) * s5;
    p = p + (-0x1.c6529c594d8f7p-12) * s4;
    p = p + (0x1.b954c47882cd5p-9) * s3;
    p = p + (-0x1.e24cc824c9ac4p-6) * s2;
    p = p + (0x1.5f619980c4338p-2) * s1;
    p = p + (0x1.817cd89fe68dep-2) * s0;
    return p;
}
