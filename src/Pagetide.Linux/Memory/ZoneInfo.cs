namespace Pagetide.Linux.Memory;

/// <summary>One node's zones, added up.</summary>
/// <param name="WakePages">The free pages at which page cache allocations wake kswapd.</param>
/// <param name="HeadroomPages">The free pages above that, zone by zone.</param>
/// <param name="ManagedPages">The node's size.</param>
internal readonly record struct NodeZones(long WakePages, long HeadroomPages, long ManagedPages);

/// <summary>
/// /proc/zoneinfo, fed a line at a time. The kernel prints it with interrupts off, so it is read rarely.
/// </summary>
internal ref struct ZoneInfo(Dictionary<int, NodeZones> nodes)
{
    private int? _node;
    private long? _freePages;
    private long? _lowPages;
    private long? _managedPages;

    public static void Read(KernelRoot root, Dictionary<int, NodeZones> nodes) =>
        Read(root.PathOf("proc/zoneinfo"), nodes);

    public static void Read(string path, Dictionary<int, NodeZones> nodes)
    {
        nodes.Clear();
        ZoneInfo parser = new(nodes);
        using LineReader lines = LineReader.Open(path);
        while (lines.TryRead(out ReadOnlySpan<byte> line))
        {
            parser.Take(line);
        }
    }

    // Node 0, zone   Normal
    //   pages free     35187
    //         low      3048
    //         managed  131072
    //         protection: (0, 0, 512, 512)
    public void Take(ReadOnlySpan<byte> line)
    {
        // Nearly all of the file is the blocks for each CPU that follow a zone's figures.
        if (_node is null && !line.StartsWith("Node"u8))
        {
            return;
        }

        Fields fields = new(line);
        switch (Keyword.Of(fields.Next(), stackalloc char[Keyword.MaxLength]))
        {
            case "Node":
                _node = NodeNumber(fields.Next().TrimEnd((byte)','));
                _freePages = _lowPages = _managedPages = null;
                break;
            case "pages": _freePages = Pages(fields.Skip(1).Next()); break;
            case "low": _lowPages = Pages(fields.Next()); break;

            // Kernels before 3.8 have only the first.
            case "present" or "managed": _managedPages = Pages(fields.Next()); break;

            // Page cache may go in any zone, so the last entry is the reserve that applies to it.
            case "protection:": EndZone(Pages(line[(line.LastIndexOfAny(" ("u8) + 1)..].TrimEnd(")\r"u8))); break;
        }
    }

    private static int? NodeNumber(ReadOnlySpan<byte> word) =>
        int.TryParse(word, out int node) && node is >= 0 and < NodeList.MaxNodes ? node : null;

    private static long? Pages(ReadOnlySpan<byte> word) =>
        Fields.ToNumber(word) is long pages and < 1L << 40 ? pages : null;

    private void EndZone(long? protectionPages)
    {
        long? wakePages = _lowPages + protectionPages;
        if ((_node, _freePages, wakePages, _managedPages) is (int node, long free, long wake, long managed))
        {
            NodeZones sum = nodes.GetValueOrDefault(node);
            nodes[node] = new(
                WakePages: sum.WakePages + Math.Min(managed, wake),
                HeadroomPages: sum.HeadroomPages + Math.Max(0, free - wake),
                ManagedPages: sum.ManagedPages + managed);
        }

        _node = null;
    }
}
