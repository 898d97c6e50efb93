using System.Text;

namespace Pagetide.Linux.Native;

/// <summary>Lets a parser <c>switch</c> on a kernel key, which C# can do on characters but not on bytes.</summary>
internal static class Keyword
{
    public const int MaxLength = 40;

    /// <summary>Empty when the key is too long or not ASCII, and so matches nothing.</summary>
    public static ReadOnlySpan<char> Of(ReadOnlySpan<byte> key, Span<char> buffer) =>
        Ascii.ToUtf16(key, buffer, out int length) == System.Buffers.OperationStatus.Done ? buffer[..length] : default;
}
