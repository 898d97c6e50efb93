namespace Pagetide.Core.Sampling;

internal static class PageSizes
{
    /// <summary>
    /// Two figures of a capture are not from one moment, so their ratio is rounded to a size that exists.
    /// </summary>
    public static int? Nearest(long? bytes, long? pages) => ((double?)bytes / pages) switch
    {
        > 3_000 and < 6_000 => 4096,
        > 12_000 and < 24_000 => 16384,
        > 48_000 and < 96_000 => 65536,
        _ => null,
    };
}
