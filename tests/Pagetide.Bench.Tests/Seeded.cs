using CsCheck;

namespace Pagetide.Bench.Tests;

/// <summary>The same cases on every run. CsCheck's own <c>seed</c> fixes only the first one.</summary>
internal static class Seeded
{
    public static void SampleSeeded<T>(this Gen<T> gen, Action<T> assert, int count = 100)
    {
        var random = new PCG(1, 1);
        for (int sample = 0; sample < count; sample++)
        {
            assert(gen.Generate(random, null, out _));
        }
    }

    public static void SampleSeeded<T1, T2>(this Gen<(T1, T2)> gen, Action<T1, T2> assert, int count = 100) =>
        gen.SampleSeeded(pair => assert(pair.Item1, pair.Item2), count);
}
