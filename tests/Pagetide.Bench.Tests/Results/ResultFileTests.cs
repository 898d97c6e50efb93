using System.Text;
using System.Text.Json;
using Pagetide.Bench.Reports;
using Pagetide.Bench.Results;

namespace Pagetide.Bench.Tests.Results;

public class ResultFileTests
{
    private static readonly string Json =
        JsonSerializer.Serialize(
            Example.Result(Example.Arm("quiet", 0.5), Example.Arm("stock", 0.25)), ResultJson.Default.BenchResult);

    [Fact]
    public void A_saved_result_loads_unchanged()
    {
        string path = Path.GetTempFileName();
        ResultFile.Save(Parse(Json), path);
        var loaded = InputFile.Read(path).Result;
        File.Delete(path);

        Assert.Equal(Json, JsonSerializer.Serialize(loaded, ResultJson.Default.BenchResult));
        Assert.Equal(0.25, loaded.Arms[1].Rounds[0].StepSeconds[9]);
        Assert.Null(loaded.Arms[1].Rounds[0].Counters.KswapdRuns);
    }

    [Theory]
    [InlineData("\"version\":1", "\"version\":2", "Use a newer pagetide-bench")]
    [InlineData("\"format\":\"pagetide-bench\",", "", "not a result of pagetide-bench")]
    [InlineData("\"arms\":[", "\"arms\":[null,", "damaged")]
    [InlineData("\"name\":\"stock\"", "\"name\":\"quiet\"", "same name")]
    [InlineData("\"name\":\"stock\"", "\"name\":null", "damaged")]
    [InlineData("\"step_seconds\":[0.5,", "\"step_seconds\":[", "differ in their number")]
    [InlineData("\"step_seconds\":[0.5,", "\"step_seconds\":[-1,", "out of range")]
    [InlineData("\"step_seconds\":[0.5,", "\"step_seconds\":[1e308,", "out of range")]
    [InlineData("\"kswapd_runs\":null", "\"kswapd_runs\":-4", "out of range")]
    [InlineData("\"thieves\":null", "\"thieves\":[null]", "damaged")]
    public void A_bad_file_is_refused_with_the_cause(string good, string bad, string message) =>
        Assert.Contains(message, Assert.Throws<BenchException>(() => Parse(Json.Replace(good, bad))).Message);

    [Fact]
    public void A_file_cut_off_anywhere_is_refused() =>
        Assert.All(
            Enumerable.Range(0, Json.Length), length => Assert.Throws<BenchException>(() => Parse(Json[..length])));

    [Fact]
    public void Fields_of_a_later_release_are_ignored() =>
        Assert.Equal(2, Parse(Json.Replace("\"arms\":", "\"novelty\":[1],\"arms\":")).Arms.Count);

    private static BenchResult Parse(string json) => ResultFile.Parse(Encoding.UTF8.GetBytes(json), "result.json");
}
