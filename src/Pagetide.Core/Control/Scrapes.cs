namespace Pagetide.Core.Control;

/// <summary>Bounds on the clients of <c>serve-metrics</c>.</summary>
internal static class Scrapes
{
    public const int MaxClients = 64;
    public const int MaxRequestBytes = 16 * 1024;

    public static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(10);
    public static readonly TimeSpan Timeout = TimeSpan.FromSeconds(2);
}
