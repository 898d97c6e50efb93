using System.IO.Compression;
using System.Text;
using Pagetide.Bench.Logs;
using static Pagetide.Bench.Tests.Logs.LogFolder;

namespace Pagetide.Bench.Tests.Logs;

public sealed class InputTextTests : IDisposable
{
    private static readonly string[] Lines = [WrfStep(1, 60, 2), "Z\u00fcrich", WrfStep(1, 120, 3), ""];

    private readonly LogFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("utf-8", true, "\n")]
    [InlineData("utf-8", false, "\r")]
    [InlineData("latin1", false, "\r\n")]
    [InlineData("utf-16", true, "\r\n")]
    [InlineData("utf-16BE", true, "\n")]
    [InlineData("utf-32", true, "\n")]
    public void Encodings_and_line_ends_do_not_matter(string name, bool mark, string lineEnd)
    {
        var encoding = Encoding.GetEncoding(name);
        byte[] bytes = [.. mark ? encoding.GetPreamble() : [], .. encoding.GetBytes(string.Join(lineEnd, Lines))];

        Assert.Equal(5, Parse(bytes).Main.TotalSeconds);
    }

    [Fact]
    public void A_gzipped_log_is_unpacked() => Assert.Equal(5, Parse(Gzip(string.Join('\n', Lines))).Main.TotalSeconds);

    [Fact]
    public void Lines_are_whole_across_buffers_and_after_a_hole_of_zeros()
    {
        var steps = Enumerable.Range(1, 5000).Select(step => WrfStep(1, step, 1));

        Assert.Equal(5001, Parse([.. steps, new string('\0', 1 << 20), WrfStep(1, 6000, 1)]).Main.Steps);
    }

    [Fact]
    public void A_file_over_the_limit_is_refused_unread()
    {
        string path = _folder.Write("huge", Lines);
        using (var file = File.OpenWrite(path))
        {
            file.SetLength(StepLog.MaxBytes + 1);
        }

        Assert.Contains(
            "1,024 MiB", Assert.Throws<InvalidDataException>(() => InputText.Open(path, StepLog.MaxBytes)).Message);
    }

    [Fact]
    public void The_limit_also_holds_for_what_a_small_file_unpacks_to()
    {
        using var text = InputText.Open(_folder.Write("bomb.gz", Gzip(new string('x', 3 << 20))), 2 << 20);

        Assert.Contains("2 MiB", Assert.Throws<InvalidDataException>(() => StepLog.Read(text)).Message);
    }

    private static byte[] Gzip(string text)
    {
        using var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, CompressionMode.Compress))
        {
            gzip.Write(Encoding.UTF8.GetBytes(text));
        }

        return packed.ToArray();
    }
}
