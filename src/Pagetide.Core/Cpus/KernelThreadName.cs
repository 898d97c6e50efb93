namespace Pagetide.Core.Cpus;

internal static class KernelThreadName
{
    private static readonly string[] Prefixes = ["kswapd", "kcompactd"];

    /// <summary>
    /// The node of kswapd1 or kcompactd1, or of kswapd1:0 where a vendor has several. Null for others.
    /// </summary>
    public static int? NodeOf(string name) =>
        Array.Find(Prefixes, prefix => name.StartsWith(prefix, StringComparison.Ordinal)) is string known
        && int.TryParse(name[known.Length..].Split(':')[0], out int node)
            ? node
            : null;
}
